\ Output goes through the cell 'EMIT.
'EMIT @ CONSTANT plain
: stutter DUP plain EXECUTE plain EXECUTE ;
' stutter 'EMIT ! 12 . plain 'EMIT ! done

\ Input goes through 'KEY?, which KEY asks until it has a key.
0 VALUE polls
: slow polls 1+ [TO] polls polls 3 = DUP IF 'k' SWAP THEN ;
: borrow 'KEY? @ ['] slow 'KEY? ! KEY SWAP 'KEY? ! ;
borrow EMIT SPC> polls show done

\ The serial words can stand in for both.
' stutter TO TX>  TX[ 3 . ]TX 4 .
' TX> 'EMIT ! 5 . plain 'EMIT ! done
' slow TO RX<?
: remote 0 [TO] polls RX[ KEY ]RX ;  remote EMIT
0 TO polls RX< EMIT
2 TO polls RX<< SPC> polls show done

\ Each system value has a twin that gives its address.
'HERE @ HERE = show 'CURRENT @ CURRENT = show
: same 'IN( @ IN( = show 'IN> @ IN> = show ;  same
'BLK> @ BLK> = show done
HERE DUP 4 + 'HERE ! HERE -^ show
: newest ;  CURRENT ' newest = show
NL @ hex IOERR @ show LN< @ ' RDLN = show done
