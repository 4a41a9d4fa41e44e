1234 show $04d2 show $4D2 show 'q' show ''' show done
-7 show -7 hex -7 U. done
32767 show 32768 show 65535 show 65537 show done
: compiled 0 255 256 $beef -2 'z' ;
compiled show show hex show show show done

\ A number wins over a word of the same name.
: 12 99 ;  : cafe 77 ;
12 show cafe show $cafe hex done

: parses ( sa sl -- ) PARSE IF show ELSE ." no " THEN ;
LIT" 15" parses LIT" $f" parses LIT" -15" parses done
LIT" 1f" parses LIT" $" parses LIT" -" parses
LIT" $g" parses LIT" 'ab'" parses LIT" 'a" parses
LIT" " parses LIT" 1:" parses LIT" $@" parses done
