"""One module for each verb: options in, one call, one writer."""
