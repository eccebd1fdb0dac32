/* The status line, on standard error, says what is being done once the terminal has been quiet for a while. A
 * thread of its own draws it, without Python, whose lock one call into GMP or FLINT can hold for minutes. */
#ifndef PROPP_STATUS_H
#define PROPP_STATUS_H

#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#define STATUS_TICK_NANOSECONDS 100000000
#define STATUS_ERASE "\r\033[K"

/* The lock guards every field. The line is never shown while there are writers, or after half a line. */
static struct {
    pthread_mutex_t lock;
    char stage[120];
    double delay, began, quiet_since;
    int writers, mid_line;
    volatile sig_atomic_t shown;
} status = {.lock = PTHREAD_MUTEX_INITIALIZER};

static double status_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void status_lock(void)
{
    pthread_mutex_lock(&status.lock);
}

static void status_unlock(void)
{
    pthread_mutex_unlock(&status.lock);
}

/* Safe in a signal handler. */
static void status_erase(void)
{
    if (status.shown) {
        status.shown = 0;
        (void)!write(STDERR_FILENO, STATUS_ERASE, sizeof STATUS_ERASE - 1);
    }
}

/* The line is cut to the terminal's width, since one that wraps cannot be erased. */
static void status_draw(void)
{
    const int hidden = sizeof STATUS_ERASE - 1;
    char line[sizeof status.stage + 64];
    struct winsize window;
    int seconds = (int)(status_now() - status.began);
    int length = snprintf(line, sizeof line, STATUS_ERASE "propp: %s (%d s)", status.stage, seconds);
    if (!ioctl(STDERR_FILENO, TIOCGWINSZ, &window) && window.ws_col && length - hidden >= window.ws_col) {
        length = hidden + window.ws_col - 1;
    }
    status.shown = 1;
    (void)!write(STDERR_FILENO, line, (size_t)length);
}

/* A job in the background leaves the terminal to the shell. */
static int status_in_foreground(void)
{
    pid_t group = tcgetpgrp(STDERR_FILENO);
    return group <= 0 || group == getpgrp();
}

static void *status_loop(void *unused)
{
    const struct timespec tick = {0, STATUS_TICK_NANOSECONDS};
    for (;;) {
        nanosleep(&tick, NULL);
        status_lock();
        int idle = !status.writers && !status.mid_line && status_now() - status.quiet_since >= status.delay;
        if (idle && status.stage[0] && status_in_foreground()) {
            status_draw();
        }
        status_unlock();
    }
    return unused;
}

/* The thread takes no signals, so that Ctrl-C reaches Python's. If it cannot start, no line is shown. */
static void status_start(double delay)
{
    pthread_t thread;
    sigset_t all, before;
    status.delay = delay;
    status.began = status_now();
    status.quiet_since = status.began;
    pthread_atfork(status_lock, status_unlock, status_unlock);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    if (!pthread_create(&thread, NULL, status_loop, NULL)) {
        pthread_detach(thread);
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

/* The empty stage takes the line away. */
static void status_name(const char *stage)
{
    status_lock();
    snprintf(status.stage, sizeof status.stage, "%s", stage);
    if (!stage[0]) {
        status_erase();
    }
    status_unlock();
}

static void status_before_write(void)
{
    status_lock();
    status.writers += 1;
    status_erase();
    status_unlock();
}

static void status_after_write(int mid_line)
{
    status_lock();
    status.writers -= 1;
    status.mid_line = mid_line;
    status.quiet_since = status_now();
    status_unlock();
}

#endif
