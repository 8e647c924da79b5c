"""The compiled half of cpsched: arrays in, job orders and bounds out. Private; import `cpsched` instead."""
