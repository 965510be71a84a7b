/* Loops that nests.c inlines. */

extern int grid[40][40];

static inline char *after_field(char *p)
{
    _Pragma("loopbound min 0 max 100")
    do {
        if (*p++ == ',') break;
    } while (*p);
    return p;
}

static inline void add_to_column(int j, int rows)
{
    _Pragma("loopbound min 40 max 40")
    for (int i = 0; i < rows; i++)
        grid[i][j] += 1;
}
