: deep 1 2 3 9 THROW ;
T{ 7 ' deep CATCH  8 ' DUP CATCH -> 7 9 8 8 0 }T
: inner ['] deep CATCH 1+ THROW ;
T{ ' inner CATCH -> 10 }T
: aborts TRUE ABORT" why" ;
T{ ' aborts CATCH  ' ABORT CATCH -> -2 -1 }T

\ Cells that a throw brings back are zero, in every tier.
: eats 2DROP 5 THROW ;
T{ 1 2 ' eats CATCH -> 0 0 5 }T
: with-floats {: a :} 1e 2e a THROW ;   : keeps {: b :} 3 ['] with-floats CATCH NIP b ;
T{ 4 keeps FDEPTH -> 3 4 0 }T

\ Each fault throws, and has had no effect.
T{ 0 ' @ CATCH  4095 ' C@ CATCH  -1 ' C@ CATCH  1 32 LSHIFT ' @ CATCH NIP -> 0 -9 4095 -9 -1 -9 -9 }T
T{ S" 1 0 !" throws  S" PAD 0 9 MOVE" throws  S" PAD -1 ERASE" throws  S" 0 9 TYPE" throws -> -9 -9 -9 -9 }T
T{ S" 0 0 0 MOVE 0 0 TYPE" throws -> 0 }T
T{ 0 CATCH  -1 CATCH  PAD 99 + CATCH -> -9 -9 -9 }T
T{ 1 0 ' / CATCH  min-n -1 ' / CATCH  0 1 1 ' UM/MOD CATCH -> 1 0 -10 min-n -1 -11 0 1 1 -11 }T
: floods BEGIN 1 AGAIN ;   : recurses RECURSE ;   : drains BEGIN DROP AGAIN ;
: floods-floats BEGIN 1e AGAIN ;   : hoards 0 0 0 {: a b c :} RECURSE ;
T{ ' floods CATCH  ' recurses CATCH  ' floods-floats CATCH  ' hoards CATCH -> -3 -5 -44 -5 }T
T{ ' drains CATCH -> -4 }T
T{ ' FDROP CATCH  -1 ' PICK CATCH -> -45 -1 -4 }T
T{ S" UNUSED 1+ ALLOT" throws  S" -1000000 ALLOT" throws  S" -1 ALLOCATE THROW" throws -> -8 -8 -59 }T
: evaluates S" evaluates" EVALUATE ;
T{ ' evaluates CATCH  SOURCE-ID -1 = -> -5 FALSE }T
