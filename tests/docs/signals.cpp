#include "signals_1.inc"
