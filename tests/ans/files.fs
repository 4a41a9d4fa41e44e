0 VALUE f   : line PAD 8 f READ-LINE THROW ;
T{ S" a.txt" R/W BIN CREATE-FILE SWAP TO f -> 0 }T
T{ S" one" f WRITE-LINE  S\" two\r\nend" f WRITE-FILE  f FLUSH-FILE  f FILE-SIZE -> 0 0 0 12. 0 }T
T{ 0. f REPOSITION-FILE  line line line line  PAD 3 S" end" COMPARE -> 0 3 TRUE 3 TRUE 3 TRUE 0 FALSE 0 }T
T{ 1. f REPOSITION-FILE  PAD 2 f READ-FILE  f FILE-POSITION  0 1 f REPOSITION-FILE -> 0 2 0 3. 0 -534 }T
\ Neither ROM, a device nor what lies past the end of memory takes a read.
T{ $200000 2 f READ-FILE  $7fe0 2 f READ-FILE  $ffffff 2 f READ-FILE  PAD -1 f WRITE-FILE -> 0 -534 0 -534 0 -534 -534 }T
T{ 5. f RESIZE-FILE  f FILE-SIZE  f CLOSE-FILE  f ' CLOSE-FILE CATCH NIP -> 0 5. 0 0 -37 }T
T{ S" a.txt" S" b.txt" RENAME-FILE  S" a.txt" FILE-STATUS NIP  S" b.txt" DELETE-FILE -> 0 -514 0 }T

: make ( text name -- ) W/O CREATE-FILE THROW DUP >R WRITE-FILE THROW R> CLOSE-FILE THROW ;
S\" 1+ ( a comment\nof two lines ) 0 [IF]\n1+\n[THEN]" S" inc.fs" make
T{ 0 INCLUDE inc.fs  REQUIRE ./inc.fs  S" inc.fs" REQUIRED  S" inc.fs" R/O OPEN-FILE THROW INCLUDE-FILE -> 2 }T

\ A throw closes the files that it leaves: there is room for only 256.
S" 7 THROW" S" fails.fs" make
: fail-often 0 300 0 DO S" fails.fs" ['] INCLUDED CATCH NIP NIP + LOOP ;
T{ fail-often -> 2100 }T
S" INCLUDE self.fs" S" self.fs" make
T{ S" INCLUDE self.fs" throws 0<>  TIME&DATE NIP NIP NIP NIP NIP 2020 > -> TRUE TRUE }T
T{ 3 4 BOUNDS  2. 1. D>  1. 1. D> -> 7 3 TRUE FALSE }T
