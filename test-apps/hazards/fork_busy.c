/* Forks while other threads keep E-Chaser's locks and buffer busy. */
#include <pthread.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "mark.h"

static void *once(void *unused) {
    mark(0);
    return unused;
}

static void *churn(void *unused) {
    for (int i = 0; i < 2000; i++) {
        pthread_t thread;
        pthread_create(&thread, NULL, once, NULL);
        pthread_join(thread, NULL);
    }
    return unused;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, churn, NULL);
    for (int i = 0; i < 50; i++) {
        if (fork() == 0) {
            exit(mark(0));
        }
        wait(NULL);
    }
    return pthread_join(thread, NULL);
}
