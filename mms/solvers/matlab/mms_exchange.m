function is_answered = mms_exchange(folder, ours, theirs)
  % Gives a signal, and waits for another, for as long as there is anyone to give it.
  fclose(builtin('fopen', [folder '/signals/' ours], 'w'));
  is_answered = true;
  while is_answered && ~builtin('exist', [folder '/signals/' theirs], 'file')
    builtin('pause', 0.002);
    is_answered = builtin('exist', folder, 'dir') > 0;
  end
end
