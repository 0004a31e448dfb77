function message = mms_message(failure)
  % An error's message, and where in the user's files it arose.
  message = failure.message;
  if isempty(message), message = 'an error without a message'; end
  for frame = failure.stack(:)'
    [~, file] = fileparts(frame.file);
    if any(strcmp(file, {'mms_serve', 'mms_run_script'})), break; end
    message = sprintf('%s\n  in %s.m at line %d', message, file, frame.line);
  end
end
