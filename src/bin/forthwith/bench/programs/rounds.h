/* Comes before each C program: runs it as many times as its argument says, and prints the last result. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef uint16_t cell;

/* Keeps the compiler from working out a result in advance, or once for all rounds. */
static inline cell opaque(cell n) {
    __asm__ volatile("" : "+r"(n) : : "memory");
    return n;
}

static cell run(void);

int main(int argc, char **argv) {
    cell result = 0;
    for (long rounds = argc > 1 ? atol(argv[1]) : 1; rounds > 0; rounds--) result = opaque(run());
    printf("=%u\n", result);
}
