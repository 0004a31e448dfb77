function mms_serve(folder)
  % Runs the solver whenever the file "go" appears, and writes any error into "done".
  % It ends by itself if nobody has asked for an hour.
  fclose(fopen(fullfile(folder, 'ready'), 'w'));
  go = fullfile(folder, 'go');
  idle = tic;
  while toc(idle) < 3600 && isfolder(folder)
    if ~isfile(go), pause(0.002); continue; end
    delete(go);
    message = '';
    try
      mms_answer(folder, load(fullfile(folder, 'request.mat')));
    catch failure
      message = failure.message;
      for frame = failure.stack(:)'
        [~, file] = fileparts(frame.file);
        if strcmp(file, 'mms_serve'), break; end
        message = sprintf('%s\n  in %s.m at line %d', message, file, frame.line);
      end
      if isempty(message), message = 'an error without a message'; end
    end
    file = fopen(fullfile(folder, 'writing'), 'w');
    fprintf(file, '%s', message);
    fclose(file);
    if exist('OCTAVE_VERSION', 'builtin')  % whose movefile goes through a shell
      rename(fullfile(folder, 'writing'), fullfile(folder, 'done'));
    else
      movefile(fullfile(folder, 'writing'), fullfile(folder, 'done'));
    end
    idle = tic;
  end
end

function mms_answer(folder, request)
  if ~exist(request.problem, 'file')
    addpath(fullfile(folder, request.problem));
  end
  problem = feval(request.problem);
  problem.parameters = request.parameters;
  problem.domain = request.domain;
  names = strsplit(request.outputs, ' ');
  values = cell(size(names));
  counts = num2cell(request.counts);
  [values{:}] = feval(request.solver, problem, counts{:});
  % A struct after an array holds settings or statistics, whatever its fields are called.
  if ~isstruct(values{1}), values(cellfun(@isstruct, values)) = {'struct'}; end
  result = cell2struct(cellfun(@mms_savable, values, 'UniformOutput', false), names, 2);
  save(fullfile(folder, 'result.mat'), '-struct', 'result', '-v6');
end

function value = mms_savable(value)
  % What is no array of numbers and holds none, such as a handle, becomes the name of its class.
  if iscell(value)
    value = cellfun(@mms_savable, value, 'UniformOutput', false);
  elseif isstruct(value)
    for k = 1:numel(value)
      value(k) = structfun(@mms_savable, value(k), 'UniformOutput', false);
    end
  elseif ~isnumeric(value)
    value = class(value);
  end
end
