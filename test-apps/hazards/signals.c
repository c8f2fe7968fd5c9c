/* Takes a signal that only it may take, and has events in handlers that interrupt events. */
#include <signal.h>
#include <stdio.h>
#include <sys/time.h>
#include <unistd.h>

#include "mark.h"

static volatile sig_atomic_t alarms;

static void on_alarm(int signal) {
    mark(signal);
    alarms++;
}

int main(void) {
    mark(0);
    sigset_t wanted;
    sigemptyset(&wanted);
    sigaddset(&wanted, SIGUSR1);
    sigprocmask(SIG_BLOCK, &wanted, NULL);
    kill(getpid(), SIGUSR1);
    usleep(20000);
    int taken;
    sigwait(&wanted, &taken);

    signal(SIGALRM, on_alarm);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL);
    long calls = 1;
    for (; alarms < 50; calls++) {
        mark(0);
    }
    signal(SIGALRM, SIG_IGN);
    printf("%ld\n", calls + alarms);
    return taken != SIGUSR1;
}
