% Adds a line to used.txt for each folder, file or command that a built-in function was given.
% `name` is that function's, and `texts` are its text arguments. A line is a kind (folder, listed,
% command, write or read), a space, and the path or command. watch.py reads them.
function octave_log(name, texts)
  persistent logged = {};
  switch name
    case {'cd', 'chdir'}
      lines = {['folder ', pwd()]};
    case {'__wglob__', 'glob', 'readdir'}
      folders = regexprep(texts, '[^/]*[*?].*', '');
      lines = cellfun(@(each) ['listed ', absolute(fullfile(each, '.'))], folders, 'UniformOutput', false);
    case {'addpath', 'path'}
      folders = strsplit(strjoin(texts, pathsep()), pathsep());
      lines = cellfun(@(each) ['folder ', absolute(each)], folders, 'UniformOutput', false);
    case {'system', 'popen'}
      lines = {['command ', strrep(texts{1}, "\n", ' ')]};
    otherwise
      names = texts(~strncmp(texts, '-', 1));
      if isempty(names)
        return;
      elseif strcmp(name, 'fopen') && numel(names) > 1 && any(lower(names{2}(1)) == 'wa')
        lines = {['write ', absolute(names{1})]};
      else
        lines = {['read ', on_the_path(names{1})]};
      end
  end
  for line = lines
    if ~any(strcmp(line{1}, logged))
      logged(end + 1) = line;
      file = builtin('fopen', fullfile(getenv('SPARSEBEAM_1'), 'used.txt'), 'a');
      fprintf(file, '%s\n', line{1});
      fclose(file);
    end
  end
end

function path = absolute(name)
  path = make_absolute_filename(tilde_expand(name));
end

% Returns the file that a name leads to, as load finds it: perhaps with .mat, or on Octave's path.
function path = on_the_path(name)
  path = absolute(name);
  for option = {path, [path, '.mat'], file_in_loadpath(name), file_in_loadpath([name, '.mat'])}
    if ischar(option{1}) && isfile(option{1})
      path = absolute(option{1});
      return;
    end
  end
end
