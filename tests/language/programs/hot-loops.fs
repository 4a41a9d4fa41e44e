\ Long enough for the JIT to compile, and changed while compiled.
1 VALUE step  CREATE total 0 ,
: add step total +! ;
ALIAS add action
: run 30000 >R BEGIN action NEXT total @ U. SPC> 0 total ! ;
run 2 TO step run
: sub -1 total +! ;  ' sub TO action run done

CODE spin BEGIN, total (i)+, INLINE 1- @Z, Z? ^? BR ?JRi, ;CODE
50000 spin show total @ U. done

: walk 0 30000 0 DO 3 + LOOP U. SPC> ;  walk
FORGET walk
: walk 0 30000 0 DO 2 + LOOP U. SPC> ;  walk done
