/* Stores that reach a loop's limit by ways that are easy to miss. */

#define APART __attribute__((noinline))
#define REPEAT(count) for (int k = 0; k < ((count) & 1023); k++) sink = k

volatile int sink, stop, on = 1;
int zero, one = 1, digit = '1', count, *slots[2];
unsigned size = 8;

APART void work(int times) { REPEAT(times); }

/* While the stack pointer is unknown, a variable is still no part of the stack. */
APART void peek(volatile char *bytes) { sink = bytes[0]; }
APART void receive(void) { char buffer[size]; peek(buffer); count = 1000; sink = buffer[1]; }
void unknown_stack_pointer(void) { count = 3; receive(); REPEAT(count); }

/* The label of case 2 is the return address of the recursive call. */
APART void step(int operation, int is_outer)
{
    int length = 2;
    if (is_outer) slots[~zero & 1] = &length;
    switch (operation) {
    case 0: sink = 10; break;
    case 1: step(2, 0);
    case 2: sink = 12; break;
    case 3: sink = 7; sink = 1; break;
    case 4: sink = 3; sink = 1; sink = 2; break;
    case 5: sink += 3; break;
    case 6: sink ^= 3; break;
    }
    if (is_outer) { *slots[1] = 1000; REPEAT(length); }
}

void label_is_return_address(void) { step(1, 1); sink = 0; }

/* The argument lies in the caller's frame, which is exposed only after the store. */
struct four { int words[4]; };
APART void keep(int *p) { slots[0] = p; }
__attribute__((noipa)) void take(int i, int a, int b, int c, struct four it) { it.words[i] = 1000; keep(it.words); REPEAT(it.words[1]); }
void argument_on_the_stack(void) { static const struct four it = {{1, 2, 3, 4}}; take(one, 0, 0, 0, it); }

/* The first walk shares `poll` and cannot follow its jump. */
void (*hook)(void);
APART void raise_count(void) { count = 1000; }
__attribute__((noipa)) void poll(volatile char *buffer, int i) { if (i >= 30) hook(); }

void jump_in_a_summary(void)
{
    count = 3, hook = raise_count;
    for (int i = 1; i <= 40; i++) { char buffer[i * 32]; poll(buffer, i); }
    for (int k = 0; k < count; k++) { sink = k; if (stop) break; }
}

/* An outlined function makes the address and indexes it. */
#define INDEXING(name, at) APART void name(int i) { int own[10]; own[at] = 2; work(at); \
    if (on) { sink = 5; own[i] = 1000; sink = 6; sink = 7; sink = i; sink = 9; } work(own[at]); sink = at; }
INDEXING(index_1, 1) INDEXING(index_2, 2) INDEXING(index_3, 3) INDEXING(index_4, 4)
void outlined_index(void) { index_1(digit - '0'); }

/* One function is optimised, and the address of its scalar is folded into the store. */
__attribute__((optimize("O2"))) void optimised_alone(void)
{
    unsigned times = 2;
    ((unsigned char *)&times)[zero & 3] = 200;
    work(times & 255);
    sink = 0;
}

/* Each new target of the switch makes a new version of the function, and only one sees the long loop. */
APART void handle(int operation, int times)
{
    switch (operation) {
    case 0: sink = 1; break;
    case 1: sink = 5; sink = 2; break;
    case 2: sink += 3; break;
    case 3: sink ^= 9; break;
    case 4: sink |= 64; break;
    case 5: sink *= 7; break;
    }
    for (int i = 0; i < times && !stop; i++)
        if (i & 1) sink = i;
}

static const int lengths[] = {3, 3, 500, 3, 3, 3};
APART void descend(int depth) { if (depth < 0) return; handle(depth, lengths[depth]); descend(depth - 1); sink = 0; }
void versions_of_a_function(void) { descend(5); }

/* A pointer that steps from the stack to a variable. */
int front[16];

void double_buffers(void)
{
    int back[16], *from = front, *to = back;
    for (int round = 0; round < 2; round++) {
        for (int i = 1; i < 15; i++) to[i] = from[i - 1] + from[i + 1] + sink;
        int *other = from;
        from = to, to = other;
    }
    front[0] = 2, from[0] = 1000, to[0] = 1000;
    work(front[0]);
}
