CODE answer 500 i>, ;CODE
CODE mix INLINE SWAP INLINE - INLINE << ;CODE
answer show 2 9 mix show done

CREATE n 5 ,
CODE n@ n (i)>, ;CODE   CODE n! n >(i), ;CODE
CODE n+ n (i)+, ;CODE   CODE last? n (i)-, 0 i>, Z>!, ;CODE
n+ n@ show 2 n! last? show last? show done

\ Flags, and the structures that test them.
CODE zero? @Z, Z>!, ;CODE
CODE spills? INLINE + C>!, ;CODE
0 zero? show 3 zero? show -1 1 spills? show 1 1 spills? show
done
CODE z @Z, IFZ, 10 i>, ELSE, 20 i>, THEN, INLINE + ;CODE
CODE nz @Z, IFNZ, INLINE 1- THEN, ;CODE
CODE c INLINE - IFC, INLINE DROP 0 i>, THEN, ;CODE
CODE nc INLINE >> IFNC, 100 i>, INLINE + THEN, ;CODE
0 z show 1 z show 0 nz show 5 nz show
3 5 c show 5 3 c show 8 nc show 9 nc show done

\ Relative jumps: back to BEGIN, or a label, forward to FMARK.
CODE powers 1 i>, INLINE SWAP INLINE >A
  BEGIN, INLINE << INLINE A- BR Z? ^? ?JRi, ;CODE
CODE top-bit
  LSET L1 INLINE << n (i)+, C? ^? L1 BR ?JRi, INLINE DROP ;CODE
CODE hop 1 i>, FJR JRi, 2 i>, FMARK ;CODE
CODE to-zero BEGIN, @Z, Z? FJR ?JRi, TO L2
  INLINE 1- n (i)+, BR JRi, L2 FMARK ;CODE
5 powers show 0 n! $1000 top-bit n@ show hop show
0 n! 7 to-zero show n@ show done

\ Absolute jumps, to labels and to words.
CODE tens 10 i>, LSET L3 INLINE * ;CODE
CODE threes 3 i>, L3 JMPi,
CODE next-up ' 1+ JMPi,
CODE onward ' answer JMPi,
4 tens show 4 threes show 4 next-up show onward show done
CREATE target 0 ,  CODE through target JMP(i),
' answer target ! through show
' 1- target ! 4 through show
L3 target ! 4 5 through show done
CODE stored ' @ CALLi, 321 ,  stored show done

\ IP is where the caller goes on, so a word can read its thread.
CODE byte IP>, INLINE C@ IP+, ;CODE
CODE cell IP>, INLINE DUP 2 i>, INLINE + >IP, INLINE @ ;CODE
: operands byte [ 7 C, ] cell [ 700 , ] ;
operands show show done

\ The RS words reach the caller's cells.
CODE stash INLINE >R ;CODE  CODE fetch INLINE R> ;CODE
CODE peek INLINE R@ ;CODE   CODE toss INLINE R~ ;CODE
: juggle 1 stash 2 stash peek toss fetch ;  juggle show show done

\ INLINE takes CODE words of our own, and colon words.
: early DUP IF EXIT THEN 1+ ;
CODE both INLINE byte INLINE z INLINE early ;CODE
: user both [ 3 C, ] ;  user show done
