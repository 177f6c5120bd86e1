"""What the kernel modules of `palmkit derive --model` call when they run."""
