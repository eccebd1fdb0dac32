"""Ctrl-C and the status line work even while a long call into GMP or FLINT holds the interpreter."""

cdef extern from "watchdog.h":
    void install_watchdog()
    void pass_on_interrupt()

cdef extern from "status.h" nogil:
    void status_start(double delay)
    void status_name(const char *stage)
    void status_before_write()
    void status_after_write(int mid_line)


def stop_promptly():
    """Make Ctrl-C end the process within a second, even in the middle of a long library call."""
    install_watchdog()


def die_if_interrupted():
    """If Ctrl-C was pressed since ``stop_promptly``, end the process by SIGINT, whatever became of it."""
    pass_on_interrupt()


def start_status(double delay):
    """From now on, show the stage on standard error whenever nothing was written for this many seconds."""
    status_start(delay)


def name_stage(str stage not None):
    status_name(stage.encode())


def before_write():
    """Erase the line, and keep it away until ``after_write``."""
    status_before_write()


def after_write(bint mid_line):
    status_after_write(mid_line)
