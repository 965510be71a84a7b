/* True facts and pragmas that an optimiser or a careless reading can make false. */

#define APART __attribute__((noinline))

volatile int sink;
int few = 4, many = 100, never, mode, in[128], out[128], series[128], steps[128];

void split_loop(void)
{
    int count = many;
    _Pragma("loopbound min 1 max 120") _Pragma("marker test") for (int i = 1; i <= count; i++) {
        out[i] = in[i] * 3 + 1;
        series[i] = series[i - 1] * series[i - 1] + steps[i];
    }
    _Pragma("flowrestriction 1*test <= 101*split_loop")
}

void two_loops(void)
{
    for (int i = 0; i < many; i++) sink = i;
    for (int i = 0; i < many; i++) sink = -i;
}

void marked_block(void)
{
    int i = 0;
    _Pragma("marker block") {
        _Pragma("loopbound min 1 max 100") do sink = i; while (++i < many);
    }
    _Pragma("flowrestriction 1*block <= 1*marked_block")
}

void marked_nothing(void)
{
    _Pragma("loopbound min 1 max 100") for (int i = 0; i < many; i++) {
        if (never) _Pragma("marker rare");
        sink = i;
    }
    _Pragma("flowrestriction 1*rare <= 1*marked_nothing")
}

APART int square(int x) { return x * x + 3; }

void hoisted_call(void)
{
    int x = few;
    for (int round = 0; round < 10; round++) {
        int value = square(x);
        _Pragma("loopbound min 1 max 100") for (int i = 0; i < many; i++) {
            _Pragma("marker inner") sink = value;
        }
    }
    _Pragma("flowrestriction 1*inner <= 100*square")
}

static void clear(void) { _Pragma("loopbound min 0 max 100") for (int i = 0; i < many; i++) sink = 0; }
void inlined_loop(void) { clear(); for (int i = 0; i < few; i++) sink = i; }

static APART void on_fault(void) { for (int i = 0; i < 50; i++) sink = 3 * i; }
static APART void on_tick(void) { for (int i = 0; i < 50; i++) sink = 3 * i; }
void folded(void) { if (never) on_fault(); sink = 1; if (few) on_tick(); sink = 0; }

volatile struct { int count, done; } status;
void volatile_member(void) { status.done = 0; while (status.done) sink = status.count; }

/* `put` branches so much that it is summarised, and at first under `flush`. */
void flush(void);
#define TEST(bit) if (x & 1 << bit) { sum = sum * 3 + bit; __asm__ volatile("nop; nop; nop; nop; nop" : "+r"(sum)); }

APART int put(int x)
{
    int sum = 0;
    TEST(0) TEST(1) TEST(2) TEST(3) TEST(4) TEST(5) TEST(6) TEST(7) TEST(8) TEST(9) TEST(10) TEST(11) TEST(12) TEST(13)
    if (mode) flush();
    return sum;
}

APART void flush(void) { mode = 0; sink = put(never); sink = put(never + 1); for (int i = 0; i < 500; i++) sink = i; }
APART void later(void) { mode = 1; sink = put(never); }
void summary_under_a_recursion(void) { flush(); later(); sink = 0; }

void (*on_few)(void) = two_loops, (*on_none)(void) = later;

void merged_calls(void)
{
    if (few)
        on_few();
    else
        on_none();
    sink = 0;
}

/* A function as the place of a loop fact. */
char marks[100] = {[0 ... 98] = 2, [9] = 1, [19] = 1, [29] = 1};

void shared_header(void)
{
    char *p = marks, c;
    int rounds = 3;
    do {
        do sink = c = *p++; while (c > 1);
    } while (--rounds);
}

static APART void recover(int wanted)
{
    if (wanted)
        for (int i = 0; i < 60; i++) sink = 5 * i; /* never */
}

static APART void drain(int wanted)
{
    if (wanted)
        for (int i = 0; i < 60; i++) sink = 5 * i;
}

void folded_line(void) { recover(never); drain(few); }

/* Markers on the large side. */
static APART int cost(int x) { _Pragma("marker costed") return x * x + 5; }

void hoisted_marker(void)
{
    int x = few;
    for (int round = 0; round < 10; round++) {
        int value = cost(x);
        _Pragma("loopbound min 1 max 200") for (int i = 0; i < many; i++) {
            _Pragma("marker costly") sink = value;
        }
    }
    _Pragma("flowrestriction 1*costly <= 100*costed")
}

#define WEIGHT(x) (3 * (x))

void marker_in_a_formula(void)
{
    int sum = 0, x = many, count = few;
    _Pragma("loopbound min 0 max 4") for (int i = 0; i < count; i++) {
        _Pragma("marker weighed") sum += WEIGHT(x);
    }
    _Pragma("loopbound min 0 max 200") for (int i = 0; i < many; i++) {
        _Pragma("marker stored") sink = sum;
    }
    _Pragma("flowrestriction 1*stored <= 25*weighed")
}

APART int peak(void)
{
    int best = 0;
    _Pragma("loopbound min 0 max 100") for (int i = 0; i < many; i++) {
        _Pragma("marker item") out[i] = best;
        if (in[i] > best) best = in[i];
    }
    _Pragma("marker done") return best;
}

void copied_return(void) { sink = peak(); _Pragma("flowrestriction 1*item <= 100*done") }

/* GCC keeps both functions, but calls one for the other. */
APART void send_reply(void) { for (int i = 0; i < 70; i++) sink = 7 * i; }
APART void send_data(void) { for (int i = 0; i < 70; i++) sink = 7 * i; }
void redirected(void) { if (never) send_reply(); sink = 1; if (few) send_data(); sink = 0; }
