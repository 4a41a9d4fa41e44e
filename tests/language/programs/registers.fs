10 >A 20 >B A+ A+ B- A> show B> show A- B+ A> show B> show done
CREATE text 3 ALLOT
text >A 'a' AC!+ 'b' AC!+ 'c' AC!+ A> text - show
text >A AC@+ EMIT AC@+ EMIT AC@+ EMIT done

\ The interpreter and the library leave both registers alone.
1 >A 2 >B text 3 'z' FILL text 3 STYPE SPC> A> show B> show done
