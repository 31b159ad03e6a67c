void itm_transfer(long* from, long* to) {
  __transaction_atomic {
    --*from;
    __transaction_atomic { ++*to; }
  }
}
