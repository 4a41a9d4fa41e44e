\ The last entry has no name and no word. Its address is thus the first value of both CURRENT and HERE.

SEAL
HERE size-vector !
