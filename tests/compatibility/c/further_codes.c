/* A user's program that knows the codes for memory and overflow. It is never edited. */
#include <vcycle.h>

int main(void) { return !(VCYCLE_OUT_OF_MEMORY == 5 && VCYCLE_CYCLE_OVERFLOW == 6); }
