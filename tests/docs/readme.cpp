#include "README_1.inc"
