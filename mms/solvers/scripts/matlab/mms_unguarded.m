function handle = mms_unguarded(name)
  % The function that one of ours stands in for. The first call finds them all, and only then puts
  % ours on the path.
  persistent handles
  mlock;
  if isempty(handles)
    handles = struct();
    folder = fullfile(fileparts(mfilename('fullpath')), 'mms_guards');
    for file = dir(fullfile(folder, '*.m'))'
      found = file.name(1:end - 2);
      if exist(found, 'builtin')
        handles.(found) = @(varargin) builtin(found, varargin{:});
      elseif exist(found, 'file')
        handles.(found) = str2func(found);
      else
        delete(fullfile(folder, file.name));
      end
    end
    addpath(folder);
  end
  if nargin, handle = handles.(name); end
end
