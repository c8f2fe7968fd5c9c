/* Calls from the very top of a stack that has nothing mapped above it. */
#include <stddef.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "mark.h"

enum { STACK = 1 << 16, GUARD = 4096 };

static void body(void) { mark(mark(1) + 1); }

int main(void) {
    char *stack = mmap(NULL, STACK + GUARD, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(stack + STACK, GUARD, PROT_NONE);
    ucontext_t outer, inner;
    getcontext(&inner);
    inner.uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK};
    inner.uc_link = &outer;
    makecontext(&inner, body, 0);
    return swapcontext(&outer, &inner);
}
