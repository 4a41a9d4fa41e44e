CURRENT :~ 100 * ; CURRENT = show
: percent 3 ~ show ;  percent done

\ There is one at a time, and words already compiled keep theirs.
CODE~ 8 i>, ;CODE
: eight ~ show ;  eight percent done

:~ ." nameless" ;  '~ @ EXECUTE done
