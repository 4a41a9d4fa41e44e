T{ S" abc" S" abd" COMPARE  S" ab" S" a" COMPARE  S" " S" " COMPARE  S" aB" S" Ab" CAPSCOMPARE -> -1 1 0 0 }T
T{ S" hello" S" ll" SEARCH ROT DROP  S" hello" S" x" SEARCH ROT DROP  S" a  " -TRAILING NIP -> 3 TRUE 5 FALSE 1 }T
: fresh S" abcde" PAD SWAP MOVE ;   : holds? PAD 5 is? ;
T{ fresh PAD PAD 1+ 4 CMOVE   S" aaaaa" holds? -> TRUE }T
T{ fresh PAD 1+ PAD 4 CMOVE>  S" eeeee" holds? -> TRUE }T
T{ fresh PAD PAD 1+ 4 MOVE    S" aabcd" holds? -> TRUE }T
T{ fresh PAD 1+ 2 BLANK       S" a  de" holds? -> TRUE }T
S" world" S" who" REPLACES
T{ S" %WHO%: 5%% %no% %" PAD 40 SUBSTITUTE -ROT S" world: 5% %no% %" is? -> 1 TRUE }T
T{ S" %who%" PAD 4 SUBSTITUTE NIP NIP  S" a%b" PAD UNESCAPE S" a%%b" is? -> -78 TRUE }T
