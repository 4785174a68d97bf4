"""Set covering (LSCP), maximal covering (MCLP) and the p-center problem."""
