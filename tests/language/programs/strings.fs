: name LIT" two words" ;
name STYPE SPC> name NIP show name DROP C@ EMIT done
: greet ." [" ."  padded " ." ]" ." " ;  greet done
." at the prompt" HERE ."  too " HERE - show done
name LIT" two words" S= show name LIT" two Words" S= show
name LIT" two" S= show LIT" " LIT" " S= show done
: broken ." one
two" ;  broken done

\ A line is 64 characters, and ends at the last visible one.
CREATE line LNSZ ALLOT  line LNSZ SPC FILL
LNSZ show line LNLEN show
name line 2 + SWAP MOVE line LNLEN show done
line EMITLN
'!' line 63 + C! line LNLEN show done

EOT show BS show LF show CR show SPC show done
5 .x SPC> $1a5 .x SPC> $1a5 .X done
$5b5d NL ! NL> '|' NL ! NL> $0d0a NL ! done
