0 VALUE f   : line PAD 8 f READ-LINE THROW ;
T{ S" a.txt" R/W CREATE-FILE SWAP TO f -> 0 }T
T{ S" one" f WRITE-LINE  S\" two\r\nfour5678\nend" f WRITE-FILE  f FILE-SIZE -> 0 0 21. 0 }T
T{ 0. f REPOSITION-FILE  line line line line line line -> 0 3 TRUE 3 TRUE 8 TRUE 0 TRUE 3 TRUE 0 FALSE }T
T{ 0. f REPOSITION-FILE DROP  PAD 2 f READ-FILE  S" E" f WRITE-FILE  f FILE-POSITION -> 2 0 0 3. 0 }T
T{ 5. f RESIZE-FILE  f CLOSE-FILE  S" a.txt" SLURP-FILE S\" onE\nt" is? -> 0 0 TRUE }T
T{ f ' CLOSE-FILE CATCH NIP  S" none" R/O OPEN-FILE NIP -> -37 -514 }T
T{ S" a.txt" R/O OPEN-FILE THROW TO f  S" x" f WRITE-FILE 0<>  f CLOSE-FILE -> TRUE 0 }T
T{ S" a.txt" S" b.txt" RENAME-FILE  S" a.txt" FILE-STATUS NIP  S" b.txt" DELETE-FILE -> 0 -514 0 }T

: make ( text name -- ) W/O CREATE-FILE THROW DUP >R WRITE-FILE THROW R> CLOSE-FILE THROW ;
S\" 1+ ( a comment\nof two lines ) SOURCELINE#" S" inc.fs" make
T{ 0 INCLUDE inc.fs  DROP REQUIRE ./inc.fs  S" inc.fs" INCLUDED -> 2 2 }T
S" 1+" S" again.fs" make
T{ 0 MARKER m REQUIRE again.fs m REQUIRE again.fs REQUIRE again.fs -> 2 }T
: skip-all BEGIN REFILL 0= UNTIL ;
S\" 1 skip-all 2\n3\n" S" skips.fs" make   S\" 1 \\\\\\ 2\n3\n" S" ends.fs" make
T{ INCLUDE skips.fs  INCLUDE ends.fs  S" skips.fs" R/O OPEN-FILE THROW [: REFILL SOURCE NIP ;] EXECUTE-PARSING-FILE -> 1 1 TRUE 12 }T
VARIABLE rounds   : repeat? 1 rounds +!  rounds @ 2 < IF RESTORE-INPUT THROW THEN ;
S\" SAVE-INPUT\n\nrepeat? SOURCELINE#" S" back.fs" make
T{ INCLUDE back.fs rounds @ -> 3 2 }T

\ A throw closes the files that it leaves: there is room for only 256.
S" 7 THROW" S" fails.fs" make
: fail-often 0 300 0 DO S" fails.fs" ['] INCLUDED CATCH NIP NIP + LOOP ;
T{ fail-often -> 2100 }T
S" INCLUDE self.fs" S" self.fs" make
T{ S" INCLUDE self.fs" throws 0<>  S" INCLUDE missing.fs" throws -> TRUE -514 }T
S\" \xff\xfe1\z" S" wide.fs" make   S\" \xef\xbb\xbf4" S" marked.fs" make
T{ S" INCLUDE wide.fs" throws  INCLUDE marked.fs -> -21 4 }T
PAD 3000 BLANK  '5' PAD 2999 + C!  PAD 3000 S" long.fs" make
T{ INCLUDE long.fs -> 5 }T
