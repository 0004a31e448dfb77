function given = mms_placed(given, uses)
  % A call's arguments, with each path where the guard leads it. `uses` are those of the paths.
  for k = find(cellfun(@(value) isa(value, 'string'), given))
    if isscalar(given{k}), given{k} = char(given{k}); end
  end
  paths = find(cellfun(@(value) ischar(value) && size(value, 1) == 1 && ~isempty(value) && value(1) ~= '-', given));
  switch uses
    case 'fopen'
      uses = {mms_use_by_mode([given{paths(2:min(2, end))}])};
    case 'mkdir'
      if numel(paths) == 2, given = {[given{1} filesep given{2}]}; end
      uses = {'add'};
    case 'delete'
      uses = repmat({'remove'}, size(paths));
    case 'addpath'
      for k = paths
        folders = regexp(given{k}, pathsep, 'split');
        given{k} = strjoin(mms_placed(folders, strtrim(repmat('read ', size(folders)))), pathsep);
      end
      uses = {};
    otherwise
      uses = regexp(uses, ' ', 'split');
  end
  for k = 1:min(numel(uses), numel(paths))
    given{paths(k)} = mms_place(given{paths(k)}, uses{k});
  end
end

function use = mms_use_by_mode(mode)
  use = 'read';
  if any(lower(mode) == 'a'), use = 'add'; end
  if any(lower(mode) == 'w' | mode == '+'), use = 'write'; end
end
