: all ( ... -- ) BEGIN SCNT WHILE show REPEAT NL> ;   \ top first
1 2 3 ROT all  1 2 3 ROT> all
1 2 SWAP all   1 2 OVER all   1 2 NIP all   1 2 TUCK all
1 2 2DUP all   1 2 3 2DROP all   0 ?DUP 5 ?DUP all
: one 1 >R 2 >R R@ R~ R> ;  one all
: pair 1 2 2>R I I' 2R> ;   pair all
: third 1 >R 2 >R 3 >R J R~ R~ R~ ;  third all

7 8 SCNT show 'S @ show 'S 2 + @ show 'S S0 -^ show 2DROP done
: deeper RCNT ;  : top 9 >R 'R @ 'R R0 - RCNT - R~ ;
deeper RCNT - show top show show done
: peek $ab 1 .S 2DROP ;  peek done

\ A word can drop its return address, and so end its caller too.
: bail R> DROP ;  : caller 1 show bail 2 show ;  caller done
