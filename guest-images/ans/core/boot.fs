\ The kernel comes here once its registers are set. Memory may hold anything.

: cold ( -- )
  word-lists FORTH-WORDLIST OVER - ERASE  0 string-turn !
  dictionary-end ['] dictionary-start data-space 2!
  ['] FORTH ['] newest-header FORTH-WORDLIST 2!  FORTH-WORDLIST word-lists !
  FORTH-WORDLIST @ latest !
  ONLY DEFINITIONS DECIMAL start-kernel
  banner QUIT ;
