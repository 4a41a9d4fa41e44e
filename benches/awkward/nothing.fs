\ Start-up alone.
2 3 + .
