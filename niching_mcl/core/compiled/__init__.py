"""What kernels are built with: the decorator and its cache, vector helpers and threads."""
