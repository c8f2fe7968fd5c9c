/* Leaves a watched call by longjmp, and by cancellation. */
#include <pthread.h>
#include <setjmp.h>
#include <stdio.h>
#include <unistd.h>

#include "mark.h"

static jmp_buf back;

static void jump(void) { longjmp(back, 1); }

static void rest(void) { pause(); }

static void *doomed(void *unused) {
    around(rest);
    return unused;
}

int main(void) {
    if (setjmp(back) == 0) {
        around(jump);
    }
    pthread_t thread;
    void *result;
    pthread_create(&thread, NULL, doomed, NULL);
    pthread_cancel(thread);
    pthread_join(thread, &result);
    printf("%d\n", result == PTHREAD_CANCELED);
    return mark(0);
}
