/* Python acts on Ctrl-C only between calls, and one call into GMP or FLINT can take many seconds.
 * So Ctrl-C also starts a watchdog timer, which ends the process if Python has not done so by then. */
#include <signal.h>
#include <sys/time.h>
#include <unistd.h>

#include "status.h"

#define GRACE_MICROSECONDS 600000

static void (*python_handler)(int);
static volatile sig_atomic_t interrupted;

/* After Ctrl-C, end by that signal: a shell takes an exit status to mean that its loop should go on. */
static void pass_on_interrupt(void)
{
    sigset_t only;
    if (!interrupted) {
        return;
    }
    signal(SIGINT, SIG_DFL);
    sigemptyset(&only);
    sigaddset(&only, SIGINT);
    pthread_sigmask(SIG_UNBLOCK, &only, NULL);
    raise(SIGINT);
    _exit(128 + SIGINT); /* The first process of a container is immune to the signal. */
}

/* End the process from a signal handler, with only the calls that are safe there. */
static void give_up(int signal_number)
{
    static const char show_cursor[] = "\033[?25h\n", message[] = "propp: interrupted\n";
    (void)signal_number;
    status_erase();
    if (isatty(STDERR_FILENO)) {
        (void)!write(STDERR_FILENO, show_cursor, sizeof show_cursor - 1);
    }
    (void)!write(STDERR_FILENO, message, sizeof message - 1);
    pass_on_interrupt();
}

/* The first Ctrl-C starts the timer. Each is also handed to Python, which may stop in time by itself. */
static void on_interrupt(int signal_number)
{
    const struct itimerval grace = {{0, 0}, {0, GRACE_MICROSECONDS}};
    if (!interrupted) {
        interrupted = 1;
        signal(SIGALRM, give_up);
        setitimer(ITIMER_REAL, &grace, NULL);
    }
    python_handler(signal_number);
}

/* Wrap Python's handler of Ctrl-C, once, and only if it has one. */
static void install_watchdog(void)
{
    struct sigaction action;
    if (sigaction(SIGINT, NULL, &action) || (action.sa_flags & SA_SIGINFO)) {
        return;
    }
    if (action.sa_handler == SIG_IGN || action.sa_handler == SIG_DFL || action.sa_handler == on_interrupt) {
        return;
    }
    python_handler = action.sa_handler;
    action.sa_handler = on_interrupt;
    sigaction(SIGINT, &action, NULL);
}
