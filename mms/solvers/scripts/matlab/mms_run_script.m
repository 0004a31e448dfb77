function [result, seconds] = mms_run_script(problem, request)
  % Runs the copy of a script, and gives what it leaves. An error is passed on with the rest.
  mlock;
  mms_given('begin', {problem, request.numbers});
  mms_unguarded();
  home = pwd;
  clear global;
  clear functions;  % and so their persistent variables
  mms_enter;
  started = tic;
  cpu = cputime;
  [result, failure] = mms_workspace();
  seconds = [toc(started), cputime - cpu];
  builtin('cd', home);
  seen = mms_given('end');
  result.mms_reached = [seen.reached(:); 0];
  result.mms_questions = seen.questions;
  if ~isempty(failure) && ~strcmp(failure.identifier, 'mms:exit')
    result = mms_with_failure(result, failure);
  end
  fclose('all');
end

function [mms_result, mms_failure] = mms_workspace()
  % The script shares these variables, and may clear them.
  try
    mms_script;
    mms_failure = [];
  catch mms_caught
    mms_failure = mms_caught;
  end
  mms_taken;
end
