WORDLIST CONSTANT other   : w 1 ;
other SET-CURRENT  : w 2 ;  : only-here 3 ;  FORTH-WORDLIST SET-CURRENT
T{ w  S" only-here" throws  S" W" other SEARCH-WORDLIST SWAP EXECUTE -> 1 -13 -1 2 }T
T{ GET-ORDER other SWAP 1+ SET-ORDER w  ALSO FORTH w  PREVIOUS PREVIOUS w -> 2 1 1 }T
VOCABULARY named   ALSO named DEFINITIONS  : w 4 ;  PREVIOUS DEFINITIONS
T{ w ALSO named w PREVIOUS -> 1 4 }T
: overfill BEGIN ALSO AGAIN ;   : drain BEGIN PREVIOUS AGAIN ;   : tried CATCH ONLY ;
T{ ' overfill tried  ' drain tried -> -49 -50 }T
MARKER undo  ALSO named DEFINITIONS  : w 5 ;  undo
T{ GET-CURRENT  w  ALSO named w PREVIOUS -> FORTH-WORDLIST 1 4 }T
TABLE CONSTANT exact   exact SET-CURRENT : Case ; FORTH-WORDLIST SET-CURRENT
T{ S" case" exact SEARCH-WORDLIST  S" Case" exact SEARCH-WORDLIST NIP -> 0 -1 }T

\ More words than the hash table has buckets.
: name-for 0 <# #S 'n' HOLD #> ;
: define-many 5000 0 DO I DUP name-for NEXTNAME CONSTANT LOOP ;
: all-found? TRUE 5000 0 DO I name-for EVALUATE I = AND LOOP ;
T{ MARKER gone define-many all-found?  gone  S" n77" throws  w -> TRUE -13 1 }T
