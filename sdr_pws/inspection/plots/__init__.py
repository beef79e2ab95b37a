"""One function for each plot, which draws on a figure that it is given. Only these modules need matplotlib."""
