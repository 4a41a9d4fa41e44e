/* Without `opaque`, gcc shares the results of equal calls, and makes far fewer than the program says. */
static cell fib(cell n) { return n < 2 ? opaque(n) : fib(n - 1) + fib(n - 2); }

static cell run(void) { return fib(23); }
