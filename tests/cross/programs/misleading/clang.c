/* True facts and pragmas that Clang can make false. */

#define TIMES_16(code) code code code code code code code code code code code code code code code code

volatile int sink, last = 1;
int many = 100, frames;

static int samples = 100;
void save_power(void) { samples = 5; }
void two_values(void) { for (int i = 0; i < samples; i++) sink = i; }

void frame(int is_last) { if (is_last) { frames++; TIMES_16(sink = 1;) sink = 2; sink = 3; } }

void vanished_calls(void)
{
    frame(0), frame(0), frame(0), frame(last);
    _Pragma("loopbound min 0 max 500") for (int i = 0; i < many; i++) {
        _Pragma("marker sample") sink = i;
    }
    _Pragma("flowrestriction 1*sample <= 25*frame")
}

__attribute__((noinline)) void row(void)
{
    _Pragma("loopbound min 0 max 400") for (int i = 0; i < many; i++) {
        _Pragma("marker cell") sink = i;
    }
}

void unrolled_marker(void)
{
    for (int i = 0; i < 4; i++) {
        _Pragma("marker each") row();
    }
    _Pragma("flowrestriction 1*cell <= 100*each")
}
