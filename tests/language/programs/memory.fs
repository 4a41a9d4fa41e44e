CREATE buf 8 ALLOT0
: bytes buf 8 RANGE DO I C@ .x LOOP done ;
$1234 buf ! bytes                   \ the low byte comes first
$0101 buf +! $77 buf 2 + C! bytes
buf C@+ hex C@+ hex buf - show done
$aa $bb buf 4 + C!+ C!+ buf - show bytes
buf 1+ 2 $ee FILL bytes
buf 4 + buf 2 MOVE bytes
buf buf 1+ 3 MOVE- bytes            \ downward, an overlap is safe
buf 2 + buf 3 + 3 MOVE bytes        \ upward, it repeats a byte

\ A count of zero does nothing.
buf 0 $55 FILL buf 4 + buf 0 MOVE buf 4 + buf 0 MOVE- bytes
HERE buf 0 MOVE, 0 ALLOT0 HERE - show done

buf 2 + buf 3 + 3 []= show buf buf 1+ 2 []= show
buf buf 1+ 0 []= show done

HERE $0102 , 3 C, $0405 L, $0607 M, ," x" buf 8 MOVE bytes
HERE 6 ALLOT -4 ALLOT HERE -^ show PAD HERE > show done
