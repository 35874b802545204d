"""The gate, which alone turns a proposed point into a proved one."""
