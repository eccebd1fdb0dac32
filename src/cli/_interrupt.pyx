cdef extern from "watchdog.h":
    void install_watchdog()


def stop_promptly():
    """Make Ctrl-C end the process within a second, even in the middle of a long library call."""
    install_watchdog()
