\ Sorts the words of a line with a binary tree on the heap, and counts how often each occurs.

BEGIN-STRUCTURE node
  FIELD: left   FIELD: right   FIELD: times   2 CELLS +FIELD spelling
END-STRUCTURE

: new-node ( address u -- node ) node ALLOCATE THROW  DUP node ERASE  DUP >R spelling 2! R> ;

: insert {: address u link -- :}
  BEGIN link @ WHILE
    address u link @ spelling 2@ COMPARE ?DUP WHILE
    0< IF link @ left ELSE link @ right THEN TO link
  REPEAT ELSE address u new-node link ! THEN
  1 link @ times +! ;

: in-order {: tree action -- :}
  tree IF  tree left @ action RECURSE  tree action EXECUTE  tree right @ action RECURSE  THEN ;

VARIABLE root
: sort: ( "words" -- )
  BEGIN PARSE-NAME DUP WHILE root insert REPEAT 2DROP
  root @ [: DUP times @ . spelling 2@ TYPE CR ;] in-order ;

sort: how much wood would a woodchuck chuck if a woodchuck could chuck wood
