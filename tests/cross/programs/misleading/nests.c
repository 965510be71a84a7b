/* True pragmas on loops that optimisers merge with other code. Each task runs as long as its pragmas allow. */

#include <sys/queue.h>

#include "inlined.h"
#include <unseen.h>

#define APART __attribute__((noinline))
#define TIMES_16(code) code code code code code code code code code code code code code code code code

volatile int sink;
float levels[40][40];
int left, taken, rows, on, mode, grid[40][40], pending[4];
char fields[400], words[400], names[2][300], blanks[] = "   x", *volatile cursor = blanks;
struct node { int key; SLIST_ENTRY(node) link; } pool[100];
SLIST_HEAD(, node) buckets[4];

void setup(void)
{
    left = 3, rows = 40, on = 1, mode = 4, pending[3] = 100;
    for (volatile int i = 0; i < 299; i++) {
        fields[i] = i % 100 == 99 ? ',' : 'a';
        words[i + 1] = (i + 1) % 100 == 99 ? 'a' + i / 100 : words[0];
        names[0][i] = names[1][i] = 'a';
    }
    for (int i = 0; i < 100; i++) SLIST_INSERT_HEAD(&buckets[i & 3], &pool[i], link);
}

/* The code before the loop can be merged with its body. */
APART int busy(void) { for (int i = 0; i < 100; i++) sink = i; return left--; }

void primed(void) /* task */
{
    int status = busy();
    _Pragma("loopbound min 0 max 3")
    while (status)
        status = busy();
    sink = 0;
}

void primed_by_a_load(void) /* task */
{
    char *p = cursor, c = *p++;
    _Pragma("loopbound min 0 max 3")
    while (c == ' ')
        c = *p++;
    cursor = p;
}

void guarded_do(void) /* task */
{
    int status = busy();
    if (status == 0) { sink = 9; return; }
    _Pragma("loopbound min 0 max 3")
    do { sink = left; status = busy(); } while (status != 0);
    sink = 9;
}

void written_out_first(void) /* task */
{
    if (!busy()) return;
    sink = left;
    _Pragma("loopbound min 0 max 2")
    while (busy())
        sink = left;
}

#define REQUIRE(condition) do { if (!(condition)) return; } while (0)

void written_out_in_a_macro(void) /* task */
{
    REQUIRE(busy());
    sink = left;
    _Pragma("loopbound min 0 max 2")
    while (busy())
        sink = left;
}

void written_out_in_an_operand(void) /* task */
{
    if (on && busy()) {
        sink = left;
        _Pragma("loopbound min 0 max 2")
        while (busy())
            sink = left;
    }
}

/* Two loops become one. */
void equal_tests(void) /* task */
{
    char *p = fields;
    _Pragma("loopbound min 0 max 3")
    for (; *p; p++) {
        _Pragma("loopbound min 0 max 100")
        for (; *p; p++)
            if (*p == ',') {
                sink = 0;
                break;
            }
        if (!*p) break;
    }
}

void implied_test(void) /* task */
{
    char *p = words, c;
    _Pragma("loopbound min 0 max 3")
    do {
        _Pragma("loopbound min 0 max 100")
        do c = *p++; while (!c);
    } while (c != 'c');
    sink = p - words;
}

#define NEXT(c, p) _Pragma("loopbound min 0 max 100") do c = *p++; while (!c)

void implied_test_in_a_macro(void) /* task */
{
    char *p = words, c;
    _Pragma("loopbound min 0 max 3")
    do {
        NEXT(c, p);
    } while (c != 'c');
    sink = p - words;
}

APART int next_character(void) { return fields[taken++]; }

void counter_carried_over(void) /* task */
{
    int n = rows * 5, k;
    _Pragma("loopbound min 0 max 2")
    while (n > 0) {
        _Pragma("loopbound min 0 max 100")
        for (k = n; k > 0; k--)
            if (next_character() == ',') break;
        n = k - 1;
    }
}

APART int next_of_words(void) { return words[taken++]; }

void continue_after_the_inner_loop(void) /* task */
{
    int i = 0, c;
    _Pragma("loopbound min 0 max 3")
    while (i < on) {
        _Pragma("loopbound min 0 max 100")
        do c = next_of_words(); while (c <= ' ');
        if (c < 'c')
            continue;
        names[0][i++] = c;
    }
}

static inline int next_word(void)
{
    _Pragma("loopbound min 0 max 100")
    for (;;) {
        int c = next_of_words();
        if (c > ' ') return c;
    }
}

void continue_around_the_inner_loop(void) /* task */
{
    int i = 0;
    _Pragma("loopbound min 0 max 3")
    while (i < on) {
        if (next_word() < 'c')
            continue;
        sink = i++;
    }
}

void inlined_inner_loop(void) /* task */
{
    char *p = fields;
    _Pragma("loopbound min 0 max 3")
    do p = after_field(p); while (*p);
    sink = p - fields;
}

static inline char *next_field(char *p)
{
    char c;
    _Pragma("loopbound min 0 max 100")
    while ((c = *p++))
        if (c == ',') return p;
    return 0;
}

void step_that_loops(void) /* task */
{
    char *last = fields;
    _Pragma("loopbound min 0 max 3")
    for (char *p = fields; p; p = next_field(p))
        last = p;
    sink = last - fields;
}

/* Macros whose text is not seen hold the inner loop. */
void unrolled_around_a_macro(void) /* task */
{
    _Pragma("loopbound min 2 max 2")
    for (int i = 0; i < 2; i++)
        if (LENGTH(names[i]) > 8)
            sink = i;
}

void head_in_a_macro(void) /* task */
{
    struct node *node;
    _Pragma("loopbound min 0 max 4")
    for (int i = 0; i < mode; i++) {
        SLIST_FOREACH(node, &buckets[i], link)
            if (node->key == on)
                sink = i;
    }
}

/* The nest is swapped. */
void swapped_across_files(void) /* task */
{
    int count = rows;
    _Pragma("loopbound min 20 max 20")
    for (int j = 0; j < 20; j++)
        add_to_column(j, count);
}

__attribute__((optimize("O3")))
void swapped_by_an_attribute(void) /* task */
{
    int count = rows;
    _Pragma("loopbound min 20 max 20")
    for (int j = 0; j < 20; j++)
        _Pragma("loopbound min 40 max 40")
        for (int i = 0; i < count; i++)
            grid[i][j] += 1;
}

void swapped_around_soft_float(void) /* task */
{
    int columns = rows / 2, count = rows;
    _Pragma("loopbound min 20 max 20")
    for (int j = 0; j < columns; j++)
        _Pragma("loopbound min 40 max 40")
        for (int i = 0; i < count; i++)
            levels[i][j] += 1.0f;
}

#define FOR(i, n) for (int i = 0; i < (n); i++)

void swapped_macros(void) /* task */
{
    int count = rows;
    _Pragma("loopbound min 3 max 3")
    FOR(j, 3) {
        _Pragma("loopbound min 40 max 40")
        FOR(i, count) { grid[i][j] += 2; }
    }
}

/* A call in tail position becomes a jump back. */
void serve(int i);

void recursion_through_a_file(void) /* task */
{
    _Pragma("loopbound min 0 max 4")
    for (int i = 0; i < 4; i++)
        if (pending[i]) {
            serve(i);
            return;
        }
}

void recursion_before_a_break(void) /* task */
{
    _Pragma("loopbound min 0 max 4")
    for (int i = 0; i < 4; i++)
        if (pending[i]) {
            if (--pending[i]) recursion_before_a_break();
            else sink = i;
            break;
        }
}

void recursion_through_a_pointer(void);
static void (*const again)(void) = recursion_through_a_pointer;

void recursion_through_a_pointer(void) /* task */
{
    _Pragma("loopbound min 0 max 4")
    for (int i = 0; i < 4; i++)
        if (pending[i]) {
            pending[i]--;
            again();
            return;
        }
}

/* The loops are split off from their functions, and then folded. */
void put_short(const char *p)
{
    if (!on) return;
    _Pragma("loopbound min 0 max 4")
    while (*p) { sink = *p++; TIMES_16(sink = 1;) }
}

void put_long(const char *p)
{
    if (mode != 4) return;
    _Pragma("loopbound min 0 max 300")
    while (*p) { sink = *p++; TIMES_16(sink = 1;) }
}

void folded_parts(void) /* task */
{
    put_short(blanks), put_long(fields), put_short(blanks), put_long(fields);
}
