"""What all kernels share: their arguments, memory and faults."""
