\ A context is a branch of the dictionary. Its word remembers the tip of the branch, and running it makes that tip
\ CURRENT. All contexts are also on a list of their own:
\
\   | type-does | (switch)'s thread | tip | the context made before |

: (tip) ( context -- a ) 3 + ;
: (older) ( context -- context' ) 5 + @ ;

: (switch) ( tip -- )
  active-context @ ?DUP IF CURRENT SWAP (tip) ! THEN
  DUP @ 'CURRENT !  3 - active-context ! ;
: context ( -- )
  ['] (switch) 1+ type-does (cell-entry)
  CURRENT ,  contexts @ ,  CURRENT contexts ! ;

\ A branch cannot see the contexts made after it, so FIND alone would offer no way back to them.

: (find-context) ( sa sl -- w 1 | 0 )
  2>R contexts @ BEGIN DUP WHILE
    DUP (name) I' I S= IF UNLOOP 1 EXIT THEN
    (older)
  REPEAT UNLOOP ;

\ Moving HERE back to "cut" destroys the words above it. Every branch is pruned, so that nothing leads to them.

: (lost?) ( cut w -- cut f ) OVER 1+ HERE =><= ;
: (prune) ( cut tip -- cut )
  >R BEGIN I @ (lost?) WHILE I @ (previous) I ! REPEAT R~ ;
: (rewind) ( cut -- )
  'CURRENT (prune)
  BEGIN contexts @ (lost?) WHILE contexts @ (older) contexts ! REPEAT
  contexts @ BEGIN ?DUP WHILE TUCK (tip) (prune) SWAP (older) REPEAT
  active-context @ (lost?) IF 0 active-context ! THEN
  anonymous @ 1+ (lost?) IF 0 anonymous ! THEN   \ having no name, it can start at the cut itself
  'HERE ! ;
